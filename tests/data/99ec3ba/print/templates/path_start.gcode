; layer {layer}, path {path}, {ink}
G0 X{x} Y{y} F{travel_feed}
G0 Z{z}
