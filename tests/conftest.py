"""Set-up that all the tests share."""

import signal

# A shell starts a background job with SIGINT ignored, and the commands that tests interrupt would inherit
# that.
signal.signal(signal.SIGINT, signal.default_int_handler)
