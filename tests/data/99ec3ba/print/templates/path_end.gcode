G0 Z{safe_z} F{travel_feed}
