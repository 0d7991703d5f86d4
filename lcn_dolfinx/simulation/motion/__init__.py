"""Steps in time: their rule, their length, and the balance of energy."""
