from django.urls import path
from django.views.generic import RedirectView, TemplateView
from drf_spectacular.views import SpectacularAPIView

from portal.api import (
    announcements,
    batches,
    changes,
    consultations,
    daily_files,
    families,
    indices,
    intraday,
    licences,
    statements,
)
from portal.files.daily import FILES

app_name = "api"
urlpatterns = [
    path("indices/", indices.Catalogue.as_view(), name="indices"),
    path("indices/<code:code>/", indices.LatestLevel.as_view(), name="index"),
    path("indices/<code:code>/factsheet/", indices.FactsheetRoute.as_view(), name="factsheet"),
    path("indices/<code:code>/levels/", indices.Levels.as_view(), name="levels"),
    path("indices/<code:code>/composition/", indices.CompositionRoute.as_view(), name="composition"),
    path("indices/<code:code>/intraday/", intraday.IntradayRoute.as_view(), name="intraday"),
    path("quotes/", intraday.Feed.as_view(), name="quotes"),
    path("families/", families.Families.as_view(), name="families"),
    path("families/<code:family>/", families.OneFamily.as_view(), name="family"),
    path("families/<code:family>/calendar/", families.CalculationDays.as_view(), name="calendar"),
    path("families/<code:family>/rulebooks/", families.Versions.as_view(), name="rulebooks"),
    path("families/<code:family>/rulebooks/<path:label>/", families.OneVersion.as_view(), name="rulebook"),
    path("families/<code:family>/statement/", statements.CurrentStatement.as_view(), name="statement"),
    path(
        "families/<code:family>/statement/<int:number>/",
        statements.NumberedStatement.as_view(),
        name="numbered_statement",
    ),
    path("families/<code:family>/files/", daily_files.Archive.as_view(), name="files"),
    *map(daily_files.route_for, FILES),
    path("statements/", statements.Statements.as_view(), name="statements"),
    path("reviews/", families.Reviews.as_view(), name="reviews"),
    path("changes/", changes.Changes.as_view(), name="changes"),
    path("consultations/", consultations.Consultations.as_view(), name="consultations"),
    path("consultations/<int:number>/responses/", consultations.Responses.as_view(), name="responses"),
    path("licences/", licences.Licences.as_view(), name="licences"),
    path("announcements/", announcements.Announcements.as_view(), name="announcements"),
    path("announcements/<int:number>/", announcements.OneAnnouncement.as_view(), name="announcement"),
    path("batches/", batches.Batches.as_view(), name="batches"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", TemplateView.as_view(template_name="site/api.html"), name="docs"),
    path("", RedirectView.as_view(pattern_name="api:docs")),
]
