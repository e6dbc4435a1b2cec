"""The dashboard. No statistics happen here.

It may import `fdrseg_core`, and only `fdrseg app` imports it.
"""

from views.runtime import memory

memory.pause_collector_for_the_start()
