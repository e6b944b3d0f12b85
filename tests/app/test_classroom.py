"""A class: whose studies are whose, how long they last, their bounds, and the address."""

import socket
from types import SimpleNamespace

import psutil
import pytest

from lago_app.commands.addresses import invitation
from lago_app.intake import store
from lago_app.render import export
from lago_app.ui.serving import classroom
from lago_app.views.fit.forest import forest
from lago_core import LagoError
from tests.app.studies import plain

HOUR = 3600


@pytest.fixture
def clock():
    return SimpleNamespace(now=0.0)


@pytest.fixture
def room(clock):
    return classroom.Classroom(lambda: clock.now)


def test_a_study_outlasts_a_class_but_not_the_day(room, clock):
    early, late = (store.add(room.store_of(name), plain(title=name)) for name in ("a", "b"))
    clock.now = 3 * HOUR
    assert room.store_of("b").revision(late.name) == late.revision
    assert room.store_of("a").open(early.name).study.settings.title == "a"
    assert room.store_of("c").latest() is None and room.store_of(None).latest() is None
    clock.now = 6 * HOUR
    assert [study.settings.title for study in room.studies()] == ["b"]


def added_until_refused(kept_in, make):
    with pytest.raises(LagoError, match="My studies"):
        for number in range(200):
            kept_in().save(f"study {number}", make(), None)


def test_a_visitor_who_fills_their_share_takes_nothing_from_the_others(room, monkeypatch):
    monkeypatch.setattr(classroom, "VISITOR_BYTES", 500_000)
    first, greedy = store.add(room.store_of("a"), plain()), room.store_of("b")
    added_until_refused(lambda: greedy, plain)
    last = greedy.open(greedy.latest())
    greedy.save(last.name, last.study, last.revision)
    greedy.delete(last.name)
    with pytest.raises(LagoError, match="Erase one"):
        store.add(greedy, plain(title="Another"))
    assert room.store_of("a").deleted() == []
    room.store_of("b").restore(last.name)
    greedy.erase(last.name)
    store.add(greedy, plain())
    assert room.store_of("a").open(first.name) is first
    store.add(room.store_of("c"), plain())


def test_the_class_is_bounded_and_counts_a_shared_table_once(clock, monkeypatch):
    monkeypatch.setattr(classroom, "CLASS_BYTES", 2_000_000)
    shared, counts = plain(), []
    for make in (plain, lambda: shared):
        room = classroom.Classroom(lambda: clock.now)
        added_until_refused(lambda room=room: room.store_of(None), make)
        counts.append(len(room.studies()))
        clock.now += 5 * HOUR
        store.add(room.store_of(None), make())
    assert 10 < counts[0] < 0.7 * counts[1]


def networks(monkeypatch, **addresses):
    entries = {
        name: [SimpleNamespace(family=socket.AF_INET, address=address)]
        for name, address in addresses.items()
    }
    states = {name: SimpleNamespace(isup=name != "unplugged") for name in addresses}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)


def test_the_class_is_given_the_address_of_a_real_network(monkeypatch):
    useless = {"lo": "127.0.0.1", "unplugged": "192.0.2.9", "eth1": "169.254.3.4"}
    networks(monkeypatch, **useless, vEthernet="192.0.2.1", docker0="192.0.2.2", WiFi="192.0.2.7")
    assert invitation(8501).splitlines()[0] == "Your class can visit http://192.0.2.7:8501"
    networks(monkeypatch, eth0="192.0.2.6", WiFi="192.0.2.7")
    assert "http://192.0.2.6:80 (on eth0) or http://192.0.2.7:80 (on WiFi)" in invitation(80)
    networks(monkeypatch, **useless)
    assert "on no network" in invitation(8501)


def test_charts_are_drawn_in_a_process_that_survives_a_bad_chart_and_comes_back():
    spec = forest(["Days"], [(2, 1, 3)], "score")
    drawn = export.svg(spec)
    with pytest.raises(ValueError, match="Vega"):
        export.svg(spec | {"layer": [spec["layer"][0] | {"mark": "no such mark"}]})
    export.renderer.process.kill()
    assert export.svg(spec) == drawn and "Days" in drawn
