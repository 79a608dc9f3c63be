"""Integrate over the whole plane, or over all that lies outside a disc.

No map to a disc is used, since any map has a scale of its own, and would crowd a far peak or a tail's
oscillations against its rim. The plane is cut into a disc and annuli of growing width, and each of these
*pieces* is an ordinary integral. What is left to decide is where to start, and when to stop:

1. `survey` samples the integrand at every scale of length, to see where its mass lies.
2. `scales` reads a formula for the distances at which anything can happen, however narrow.
   For a function that can only be sampled, `narrow` follows up what the survey has glimpsed.
3. From those, `outline` marks off the *body*: all up to the last event. Beyond it lies the *tail*.
4. `driver` adds up the body's `pieces`, and then the tail's, until `tail` can account for the rest.

Lengths here are *distances* from the inner rim, which is the centre if there is no hole.
"""
