"""Readings from devices and feeds, by MQTT, HTTP POST and polling, on their way into the log."""
