"""Settings for a Superset on this machine only, as `make bi` runs it.

Name this file in SUPERSET_CONFIG_PATH. Superset itself reads SUPERSET_SECRET_KEY, and keeps its own
database in the folder SUPERSET_HOME.
"""

# Superset's default policy lets the browser reach a telemetry pixel. This one allows no other host.
TALISMAN_CONFIG = {
    "content_security_policy": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "blob:", "data:"],
        "worker-src": ["'self'", "blob:"],
        "style-src": ["'self'", "'unsafe-inline'"],
        "script-src": ["'self'", "'strict-dynamic'"],
        "object-src": ["'none'"],
    },
    "content_security_policy_nonce_in": ["script-src"],
    "force_https": False,
    "session_cookie_secure": False,
}
