"""Tests that shrink an instance, their schedule, and the log that lifts a tree back."""
