"""One workflow for each tool: core's inputs and settings in, a `Result` out.

A workflow owns every decision between the two, so that the plugin and the API only convert. Each
file is named as the API's function, declares the tool's inputs, and ends with its `Tool`. What
several of them share is in `shared/`.
"""
