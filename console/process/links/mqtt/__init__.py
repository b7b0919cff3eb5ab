"""The link for MQTT."""

from console.process.links.mqtt.link import MqttLink

__all__ = ["MqttLink"]
