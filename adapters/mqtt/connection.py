"""A broker connection that reconnects automatically."""

import logging
import socket
import threading
from collections.abc import Callable, Iterable
from typing import Any, Self
from uuid import uuid4

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.address import Address, read_address
from twin.errors import StormtwinError
from twin.option_names import option

log = logging.getLogger(__name__)

_WAIT_S = 5.0
_KEEPALIVE_S = 20
_MOST_QUEUED = 2000

Receiver = Callable[[str, bytes], None]


class Connection:
    """See `connect`. Any thread may use it; close it, or use it as a context manager."""

    def __init__(
        self, address: Address, topics: Iterable[str], on_message: Receiver | None, qos: int
    ) -> None:
        self.address = address
        self._topics = tuple(topics)
        self._topics_lock = threading.Lock()
        self._receiver = on_message
        self._qos = qos
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._closing = False
        self._up = False
        self._client = self._make_client()
        try:
            self._client.connect(address.host, address.port, _KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            raise StormtwinError(
                f"Cannot reach the broker {address}: {getattr(error, 'strerror', None) or error}. "
                "Check that it is running, and check " + option("--broker.", "the broker's URL.")
            ) from error
        self._client.loop_start()
        if refusal := self._refusal if self._answered.wait(_WAIT_S) else "does not answer":
            self.close()
            raise StormtwinError(
                f"The broker {address} {refusal}. "
                "Check the port, user and password, and whether it needs mqtt:// or mqtts://."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        return self._up

    def publish(self, topic: str, payload: bytes | str, qos: int = 1) -> bool:
        """Queue a message without waiting. False if the broker is away or the queue is full."""
        if not self._up:
            return False
        return self._client.publish(topic, payload, qos).rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def subscribe(self, topics: list[str]) -> None:
        """Receive these topics too, now and after every reconnection."""
        with self._topics_lock:
            self._topics = (*self._topics, *topics)
        self._client.subscribe([(topic, self._qos) for topic in topics])

    def unsubscribe(self, topics: list[str]) -> None:
        with self._topics_lock:
            self._topics = tuple(topic for topic in self._topics if topic not in topics)
        self._client.unsubscribe(topics)

    def close(self) -> None:
        """Send what is queued, if the broker will take it soon, and disconnect."""
        self._closing = True
        self._client.disconnect()
        # paho joins its thread without a limit, and a frozen broker can hold that thread.
        stopper = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopper.start()
        stopper.join(2.0)
        self._up = False

    def _make_client(self) -> Client:
        client = Client(CallbackAPIVersion.VERSION2, client_id=f"stormtwin{uuid4().hex[:14]}")
        if self.address.user:
            client.username_pw_set(self.address.user, self.address.password)
        if self.address.tls:
            client.tls_set_context(self.address.tls)
        client.connect_timeout = _WAIT_S
        client.reconnect_delay_set(1, 2)
        # With a limit in flight, paho would let a heartbeat overtake the events before it.
        client.max_inflight_messages_set(0)
        client.max_queued_messages_set(_MOST_QUEUED)
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        return client

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, __: Any) -> None:
        if reason.is_failure:
            self._refuse(f"refused the connection: {reason}")
            return
        if self._answered.is_set():
            log.info("The broker %s is back", self.address)
        self._up = True
        if topics := self._topics:
            client.subscribe([(topic, self._qos) for topic in topics])
        else:
            self._answered.set()

    def _on_subscribe(
        self, _: Client, __: Any, mid: int, reasons: list[ReasonCode], ___: Any
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            self._refuse("refused a subscription")
        self._answered.set()

    def _on_disconnect(self, *details: Any) -> None:
        if not self._answered.is_set():
            self._refuse("closed the connection")
        elif self._up and not self._closing:
            log.warning("Lost the broker %s; trying again until it is back", self.address)
        self._up = False

    def _refuse(self, refusal: str) -> None:
        if self._answered.is_set():
            log.warning("The broker %s %s", self.address, refusal)
        else:
            self._refusal = refusal
            self._answered.set()

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        if self._receiver is None:
            return
        try:
            self._receiver(message.topic, bytes(message.payload))
        except Exception:
            # Raising would end paho's thread, and with it every later message.
            log.exception("A message from %s could not be handled", self.address)


def connect(
    url: str, topics: Iterable[str] = (), on_message: Receiver | None = None, *, qos: int = 1
) -> Connection:
    """Connect and subscribe, or raise `StormtwinError` within seconds.

    From then on the connection reconnects and subscribes again by itself. `on_message` gets each
    topic and payload on the network's thread, so it should only queue them.
    """
    return Connection(read_address(url), topics, on_message, qos)


def _send_without_delay(client: Client, userdata: Any, stream: Any) -> None:
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
