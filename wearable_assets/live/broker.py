"""The connection to the MQTT broker. It has no thread, so no acknowledgement can outlive its connection."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from wearable_assets.errors import InputError
from wearable_assets.live.messages import MOST_BYTES

USER, PASSWORD = "WEARABLE_MQTT_USER", "WEARABLE_MQTT_PASSWORD"
KEEPALIVE_S = 20
MOST_UNACKNOWLEDGED = 200
SESSION_KEPT_S = 30 * 86_400
_LOGIN_REFUSALS = ("Not authorized", "Bad user name or password")


class Unreachable(Exception):
    """The broker cannot be heard just now. The message says why, and holds no secret."""


class Misconfigured(Unreachable):
    """The same, and trying again will not help unless somebody mends something."""


@dataclass(frozen=True)
class Delivery:
    """A message that the broker sends again until it is acknowledged. An oversized one is cut just past the limit."""

    payload: bytes
    mid: int
    qos: int


class Connection:
    """One client. With a `session` the broker keeps its messages under that name while it is away."""

    def __init__(self, url: str, ca_file: Path | None, session: str | None = None) -> None:
        self.url, self._session = url, session
        self.deliveries: list[Delivery] = []
        self.unconfirmed = 0  # of the messages that it has published
        self.is_open = self.is_subscribed = self.session_was_kept = False
        self._refusal: Unreachable | None = None
        self._client = client = mqtt.Client(
            CallbackAPIVersion.VERSION2,
            session or "",
            protocol=mqtt.MQTTv5,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_publish = self._on_message, self._on_publish
        if user := os.environ.get(USER):
            client.username_pw_set(user, os.environ.get(PASSWORD))
        if url.startswith("mqtts:"):
            try:
                client.tls_set_context(ssl.create_default_context(cafile=ca_file))
            except OSError as error:
                raise InputError(
                    f"study.toml: monitor.ca_file names {ca_file}, which cannot be read as a certificate "
                    f"({error.strerror}). Give the PEM file of the authority that signed the broker's."
                ) from None

    def open(self) -> None:
        """Waits for the broker's answer, or raises `Unreachable`."""
        address, properties = urlsplit(self.url), Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = SESSION_KEPT_S if self._session else 0
        properties.ReceiveMaximum = MOST_UNACKNOWLEDGED
        port = address.port or (8883 if address.scheme == "mqtts" else 1883)
        self.close()
        try:
            self._client.connect(
                str(address.hostname), port, KEEPALIVE_S, clean_start=not self._session, properties=properties
            )
        except ssl.SSLCertVerificationError as error:
            raise Misconfigured(
                f"The certificate of {self.url} is not trusted: {error.verify_message.rstrip('.')}. Name its authority "
                "as ca_file under [monitor], and the broker as its certificate names it."
            ) from None
        except OSError as error:
            hint = " Does it speak TLS on that port?" if isinstance(error, ssl.SSLError | ConnectionResetError) else ""
            raise Unreachable(f"{self.url} cannot be reached: {error.strerror or error}.{hint}") from None
        while not self.is_open:
            self.exchange(1)

    def subscribe(self, topic: str) -> None:
        try:
            self._client.subscribe(topic, qos=1)
        except ValueError:
            raise Misconfigured("study.toml: monitor.topic is no MQTT topic. Correct it.") from None
        while not self.is_subscribed:
            self.exchange(1)

    def publish(self, topic: str, message: bytes) -> None:
        self.unconfirmed += 1
        self._client.publish(topic, message, qos=1)

    def exchange(self, wait_s: float) -> None:
        """Sends what is due and reads at most one packet, for which it waits this long. Raises `Unreachable`."""
        failed = self._client.loop(wait_s)
        if self._refusal or failed:
            hint = "" if self.is_open else " Does it want mqtts://, and does it speak MQTT 5?"
            error = self._refusal or Unreachable(f"The connection to {self.url} was lost.{hint}")
            self.close()
            raise error

    def acknowledge(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            self._client.ack(delivery.mid, delivery.qos)

    def close(self) -> None:
        """What was not acknowledged will come again."""
        self._client.disconnect()
        self.is_open = self.is_subscribed = False
        self.deliveries, self._refusal = [], None

    def _on_connect(self, _client: Any, _data: Any, flags: mqtt.ConnectFlags, reason: ReasonCode, _more: Any) -> None:
        if str(reason) in _LOGIN_REFUSALS:
            self._refusal = Misconfigured(f"{self.url} refused the login. Check {USER} and {PASSWORD}.")
        elif reason.is_failure:
            self._refusal = Unreachable(f"{self.url} refused the connection: {reason}.")
        self.is_open, self.session_was_kept = not reason.is_failure, flags.session_present

    def _on_subscribe(self, _client: Any, _data: Any, _mid: int, reasons: list[ReasonCode], _more: Any) -> None:
        if reasons[0].value != 1:
            self._refusal = Misconfigured(
                f"{self.url} does not grant the topic at quality of service 1 ({reasons[0]}). Check its access rules."
            )
        self.is_subscribed = True

    def _on_message(self, _client: Any, _data: Any, message: mqtt.MQTTMessage) -> None:
        self.deliveries.append(Delivery(bytes(message.payload[: MOST_BYTES + 1]), message.mid, message.qos))

    def _on_publish(self, _client: Any, _data: Any, _mid: int, reason: ReasonCode, _more: Any) -> None:
        self.unconfirmed -= 1
        if reason.is_failure:
            self._refusal = Misconfigured(f"{self.url} refused a message: {reason}. Check its access rules.")
