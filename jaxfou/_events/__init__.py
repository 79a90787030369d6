"""Spikes, shifts and shocks in a record: a cheap screen for them, and the exact search."""

from jaxfou._events.kinds import Event, Kind, Trial, least_gain, most_events
from jaxfou._events.screen import Suspicion, screen
from jaxfou._events.search import Findings, search
