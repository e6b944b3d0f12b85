"""Plain text on a page. Streamlit reads labels and messages as Markdown, so it is escaped here."""

import html
import re
from collections.abc import Iterable

import streamlit as st

from lago_app.characters import printable

# Links, emoji, icons and arrows are found after Markdown's escapes are gone, so a word joiner,
# which cannot be seen, breaks each pattern.
_PATTERNS = re.compile(r"(?<=:)(?=\S)|(?=@)|(?<=www)(?=\.)|(?<=[-<>~])(?=[->=])", re.IGNORECASE)
# No more than is needed, since screen readers are given labels with their escapes.
_PUNCTUATION = re.compile(r"([\\`*_\[\]<>$~|&#]|^[-+]|(?<=\d)[.)](?= |$))")


def escape(text: str) -> str:
    return _PUNCTUATION.sub(r"\\\1", _PATTERNS.sub("\u2060", " ".join(printable(text).split())))


def label(text: str) -> str:
    """A widget's whole label. One dollar sign opens no formula, so it is spared its escape."""
    return escape(text).replace(r"\$", "$") if text.count("$") == 1 else escape(text)


def say(*sentences: str) -> None:
    """A paragraph. Empty sentences are left out."""
    if any(sentences):
        st.markdown(escape(" ".join(sentences)))


def inline(words: str) -> None:
    """Part of a sentence, with the spaces around it."""
    st.html(f'<span class="lago-words">{html.escape(printable(words))}</span>')


def answer(sentence: str) -> None:
    """The page's answer, which stands out."""
    st.header(escape(sentence), anchor=False)


def heading(title: str, level: int) -> None:
    if level == 1:
        st.header(escape(title), anchor=False)
    else:
        st.markdown(f"**{escape(title)}**")


def bullets(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {escape(sentence)}" for sentence in sentences))


def caption(*sentences: str) -> None:
    if any(sentences):
        st.caption(escape(" ".join(sentences)))


def info(message: str) -> None:
    st.info(escape(message))


def success(message: str) -> None:
    st.success(escape(message), icon=":material/check_circle:")


def warning(message: str) -> None:
    st.warning(escape(message), icon=":material/warning:")


def error(message: str) -> None:
    st.error(escape(message), icon=":material/error:")
