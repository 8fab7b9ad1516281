"""Editions: publishing and verifying them, and noticing when one is out of date."""
