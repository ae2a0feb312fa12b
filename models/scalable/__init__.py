"""The scalable 4-port FET (gate, drain and two sources), after Chen, I-Shou University."""
