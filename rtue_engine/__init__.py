"""Real-time user-equilibrium assignment as a library: events in, guidance out."""

from .errors import RtueError
from .events import Demand, Event, Incident, Reading
from .network import Network, Turns
from .trips import TripTable

__all__ = ["Demand", "Event", "Incident", "Network", "Reading", "RtueError", "TripTable", "Turns"]
