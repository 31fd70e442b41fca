"""Something for Python to do while it is stopped and looked at."""

import decimal
import json
import re

print(sorted(json.loads("[3, 1.5]")), decimal.Decimal(2) ** 70, re.sub("a+", "b", "caat"))
print({str(n): f"{n / 7:.3}".encode() for n in range(50)}, list(zip("ab", {1, 2})))
