; {title}
; layers: {layers}, line width: {line_width} mm
G21 ; millimetres
G90 ; absolute positions
M83 ; relative extrusion
G0 Z{safe_z} F{travel_feed}
