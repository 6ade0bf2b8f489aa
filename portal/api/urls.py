from django.urls import path
from drf_spectacular.views import SpectacularAPIView

from portal.api import announcements, indices

app_name = "api"
urlpatterns = [
    path("indices/", indices.Catalogue.as_view(), name="indices"),
    path("indices/<code:code>/", indices.LatestLevel.as_view(), name="index"),
    path("indices/<code:code>/levels/", indices.Levels.as_view(), name="levels"),
    path("indices/<code:code>/composition/", indices.Composition.as_view(), name="composition"),
    path("announcements/", announcements.Announcements.as_view(), name="announcements"),
    path("announcements/<int:number>/", announcements.OneAnnouncement.as_view(), name="announcement"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
]
