"""How a network is drawn, in numbers that matplotlib, R or a web page can put on paper."""
