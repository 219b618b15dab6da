"""Virtual landscapes, species and observers, with the truth known.

Records are drawn as the methods assume them to arise: independently, at a rate of density × effort.
`virtual` does this on a user's rasters, and `example` on the invented island of `landscape`.
The order of the draws from a generator is part of what a seed gives: changing it changes the data.
"""
