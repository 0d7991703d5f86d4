M400 ; finish all moves
