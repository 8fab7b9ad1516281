"""Editions: drafting, publishing and verifying them, and seeing when one is out of date."""
