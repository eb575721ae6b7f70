"""The paper's first load scenario: a source with all of 2004, a target from October on."""

from support.gefcom import FIRST, experiment

experiment(FIRST, "First scenario", "paper_gefcom_first.png")
