"""From a `Job` and its points to a `Scan`.

chunk       a chunk of points, on any thread or worker
sheets      the points below the real axis that the kernel may take
escalation  their way through the kernel, with more precision only where that is needed
leftover    a single point that the kernel could not do
gather      the results as they arrive
"""
