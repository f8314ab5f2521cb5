"""Events over MQTT, acknowledged from end to end."""

from adapters.mqtt.connection import Connection, connect
from adapters.mqtt.publisher import Publisher
from adapters.mqtt.recording_pipeline import Stream, stream
from adapters.mqtt.topics import scada_topic

__all__ = ["Connection", "Publisher", "Stream", "connect", "scada_topic", "stream"]
