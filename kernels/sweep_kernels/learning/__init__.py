"""Learning from runs whose variances are not known.

The learner is four steps, each in a file that states its part of the model:

1. `noise`: the variance of one run of each alternative.
2. `pairing`: each mean's estimate and error. Paired runs are adjusted for the luck of their cases.
3. `shrinkage`: a prior on the means, which allows that they may all be alike.
4. `allocation` picks the next run, and `claims` states how good the choice is.

All four take the alternatives in one order: the most runs first, and among equals the highest mean. Those
at its front are the contenders, as runs go to them. The constants come from replays of real tables of
scores; docs/selector.md has the results.

`moderation` is no part of the learner. It gives the variances of a problem that a sweep solves.
"""
