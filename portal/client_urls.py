"""The routes of benchmark statements, complaints and deliveries, on the site and in the API."""

from django.urls import path

from portal.api import statements as api
from portal.site import complaints, deliveries, statements

app_name = "clients"
urlpatterns = [
    path("statements/", statements.statements, name="statements"),
    path("statements/<code:family>/", statements.statement, name="statement"),
    path("statements/<code:family>/<int:number>/", statements.statement, name="numbered_statement"),
    path("complaints/", complaints.complaints, name="complaints"),
    path("complaints/<int:number>/", complaints.complaint, name="complaint"),
    path("deliveries/", deliveries.deliveries, name="deliveries"),
    path("api/v1/statements/", api.Statements.as_view()),
    path("api/v1/families/<code:family>/statement/", api.CurrentStatement.as_view()),
    path("api/v1/families/<code:family>/statement/<int:number>/", api.NumberedStatement.as_view()),
]
