"""Where results go: the dashboard, lines of text or JSON, MQTT, tables and reports."""
