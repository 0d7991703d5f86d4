"""The flat sheet that a case describes: regions, directors, creases and cuts."""
