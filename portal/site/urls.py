from django.contrib.auth.views import LogoutView
from django.urls import path

from governance.people.passwords import PASSWORD_PATH
from portal.site import (
    account,
    announcements,
    complaints,
    consultations,
    deliveries,
    families,
    feeds,
    indices,
    intraday,
    licensed,
    passwords,
    statements,
)
from portal.site.sign_in import SignIn

app_name = "site"
urlpatterns = [
    path("", indices.catalogue, name="catalogue"),
    path("indices/<code:code>/", indices.factsheet, name="factsheet"),
    path("indices/<code:code>/history/", licensed.history, name="history"),
    path("indices/<code:code>/constituents/", licensed.constituents, name="constituents"),
    path("indices/<code:code>/intraday/", intraday.intraday, name="intraday"),
    path("downloads/", licensed.downloads, name="downloads"),
    path("deliveries/", deliveries.deliveries, name="deliveries"),
    path("rulebooks/", families.rulebooks, name="rulebooks"),
    path("rulebooks/<code:family>/", families.rulebook, name="rulebook"),
    path("rulebooks/<code:family>/<path:label>/", families.rulebook, name="version"),
    path("statements/", statements.statements, name="statements"),
    path("statements/<code:family>/", statements.statement, name="statement"),
    path("statements/<code:family>/<int:number>/", statements.statement, name="numbered_statement"),
    path("reviews/", families.reviews, name="reviews"),
    path("reviews.ics", feeds.review_calendar, name="calendar"),
    path("announcements/", announcements.announcements, name="announcements"),
    path("announcements/<int:number>/", announcements.announcement, name="announcement"),
    path("announcements.atom", feeds.AnnouncementFeed(), name="feed"),
    path("consultations/", consultations.consultations, name="consultations"),
    path("consultations/<int:number>/", consultations.consultation, name="consultation"),
    path("complaints/", complaints.complaints, name="complaints"),
    path("complaints/<int:number>/", complaints.complaint, name="complaint"),
    path("account/", account.account, name="account"),
    path("account/keys/<int:number>/revoke/", account.revoke, name="revoke_key"),
    path("sign-in/", SignIn.as_view(), name="sign_in"),
    path("sign-out/", LogoutView.as_view(), name="sign_out"),
    path("password/change/", passwords.ChangePassword.as_view(), name="change_password"),
    path("password/reset/", passwords.reset_password, name="reset_password"),
    path(f"{PASSWORD_PATH}<uidb64>/<token>/", passwords.SetPassword.as_view(), name="set_password"),
]
