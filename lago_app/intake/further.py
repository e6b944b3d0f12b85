"""A further goal, changed as if its outcome were the study's own."""

from msgspec.structs import asdict, replace

from lago_app.intake.offers import Edit, Offer
from lago_app.schema.study import Also, Settings
from lago_core.errors import LagoError


def edited(settings: Settings, name: str, edit: Edit) -> Settings:
    """Apply a change that is meant for a study's outcome to that of the goal of this name.

    Steps and answers are the table's, and go to the study. If the outcome is now another
    quantity, the goal is left without a target.
    """
    index = [also.name for also in settings.also].index(name)
    before = settings.for_goal(settings.also[index])
    after = edit(before)
    # What the goal shares with the study is left out, so that it follows a correction there.
    shared = asdict(settings.outcome_of(Also(after.outcome.column, name=name)))
    own = {key: None if new == shared[key] else new for key, new in asdict(after.outcome).items()}
    own["column"] = after.outcome.column
    if shared["size"] and not after.outcome.size:
        own["size"] = ""
    anew = after.goal.placeholder or after.outcome.is_share != before.outcome.is_share
    own |= {key: None if anew else getattr(after.goal, key) for key in ("target", "change")}
    settings = settings.changed_item("also", index, **own)
    read = settings.outcome_of(settings.also[index])
    if replace(read, label=None) != replace(after.outcome, label=None):
        raise LagoError(
            "This goal is on the study's own outcome, and is read as that is. To read both in "
            "another way, change the outcome on the Data page."
        )
    return replace(settings, prepare=after.prepare, answered=after.answered)


def offered(offer: Offer, name: str) -> Offer:
    """An offer about an outcome, for the goal of this name."""
    in_file = offer.in_file.replace("[outcome]", "its [[also]]").replace("[goal]", "its [[also]]")
    return Offer(offer.label, in_file, lambda settings: edited(settings, name, offer.edit))
