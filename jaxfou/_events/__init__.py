"""Spikes, shifts and shocks in a record: a cheap screen for them, and the exact search."""

from jaxfou._events.kinds import Event, Kind, Trial
from jaxfou._events.screen import Suspicion, screen
from jaxfou._events.search import Events, Findings, pvalues, search
