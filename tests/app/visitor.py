"""A visitor without a browser, who speaks Streamlit's own protocol to a server on loopback."""

import json
import socket
import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect


@contextmanager
def visiting(address, host=None, origin=None, cookie=""):
    """`host` is only what the request claims: the connection is always to `address`."""
    place = urlsplit(address)
    host = host or place.netloc
    with connect(
        f"ws://{host}/_stcore/stream",
        sock=socket.create_connection((place.hostname, place.port)),
        origin=origin or f"http://{host}",
        additional_headers={"Cookie": cookie},
        subprotocols=["streamlit"],
        max_size=None,
        ping_interval=None,
    ) as connection:
        yield Visitor(connection)


class Visitor:
    def __init__(self, connection):
        self.connection, self.page, self.drawn, self.session = connection, "", [], ""

    def open(self, page):
        self.page = page
        return self._run(BackMsg())

    def type(self, key, number):
        """Enter a number in the box of the slider with this key."""
        (delta,) = (d for d in self.drawn if d.new_element.bidi_component.id.endswith(f"-{key}"))
        request = BackMsg()
        request.rerun_script.fragment_id = delta.fragment_id
        box = delta.new_element.bidi_component.id
        typed = {"typed": {"id": uuid.uuid4().hex, "value": number, "released": True}}
        request.rerun_script.widget_states.widgets.add(id=box, json_value=json.dumps(typed))
        return self._run(request)

    def _run(self, request):
        """The headings that the run drew."""
        request.rerun_script.page_name = self.page
        self.connection.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(self.connection.recv(120))
            kind = message.WhichOneof("type")
            if kind == "new_session":
                self.drawn, self.session = [], message.new_session.initialize.session_id
            elif kind == "delta":
                self.drawn.append(message.delta)
            elif kind == "script_finished" and message.script_finished != _FOR_RERUN:
                assert "has a fault" not in "".join(d.new_element.alert.body for d in self.drawn)
                return [text for d in self.drawn if (text := d.new_element.heading.body)]


_FOR_RERUN = ForwardMsg.FINISHED_EARLY_FOR_RERUN
