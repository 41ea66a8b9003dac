"""Answers a planner's requests on Spark. Nothing here knows of sources, dimensions or facts."""
