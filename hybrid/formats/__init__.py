"""Reads graphs from files, and writes trees and pictures."""
