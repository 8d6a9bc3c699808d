"""Exits with 0 if the Python that runs it can host the add-in. Excel cannot start the Store's, or conda's."""

import os
import sys
from importlib.util import find_spec

if __name__ == "__main__":
    is_foreign = "windowsapps" in sys.base_prefix.lower() or os.path.isdir(os.path.join(sys.base_prefix, "conda-meta"))
    is_capable = sys.version_info >= (3, 11) and sys.maxsize > 2**32 and find_spec("venv") is not None
    sys.exit(is_foreign or not is_capable)
