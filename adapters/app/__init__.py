"""The application: runs, drills and studies wired to MQTT and the store, and the Python API."""
