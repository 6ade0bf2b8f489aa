"""The admin's look. Its menu is in portal/admin/menu.py."""

from django.templatetags.static import static

_BLUE = {50: 97, 100: 94, 200: 88, 300: 80, 400: 70, 500: 58, 600: 48, 700: 42, 800: 36, 900: 30, 950: 22}

UNFOLD = {
    "SITE_TITLE": "Index Portal",
    "SITE_HEADER": "Index Portal",
    "SITE_SYMBOL": "show_chart",
    "SHOW_HISTORY": False,
    "COLORS": {
        "primary": {
            str(shade): f"oklch({lightness}% {min(0.12, (100 - lightness) / 200)} 250)"
            for shade, lightness in _BLUE.items()
        }
    },
    "STYLES": [lambda request: static("portal/admin.css")],
    "SCRIPTS": [lambda request: static("portal/charts.js"), lambda request: static("portal/admin.js")],
    "DASHBOARD_CALLBACK": "portal.admin.today.front_page",
    "SIDEBAR": {"navigation": "portal.admin.menu.menu"},
}
