{# For a database with many cursors, as under dbt. The private macros are slow to make, so they are made once. #}

{# `home` is what the names of the private macros start with. #}
{% macro _shared_statements(home) %}
  {{ return(qte_sql._small_statements(true) + qte_sql._private_statements(false, home)) }}
{% endmacro %}

{# What each cursor needs in order to call them. #}
{% macro _calling_statements(home) %}
  {% set helpers = qte_sql._noise_statements(true, none) + qte_sql._small_statements(true) %}
  {{ return(helpers + qte_sql._public_statements(true, home)) }}
{% endmacro %}
