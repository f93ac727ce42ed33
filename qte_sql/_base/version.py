"""The version of the package. dbt_project.yml and CHANGELOG.md state the same one."""

__version__ = "0.4.0"
