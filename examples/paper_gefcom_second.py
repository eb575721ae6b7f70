"""The paper's second load scenario: a source from April to September, a target from September."""

from support.gefcom import SECOND, experiment

experiment(SECOND, "Second scenario", "paper_gefcom_second.png")
