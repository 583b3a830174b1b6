"""Buttons for the wearer to press."""
