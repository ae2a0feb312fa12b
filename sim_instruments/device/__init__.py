"""The simulated transistor: its equations, and their DC, pulsed and two-tone solutions."""
