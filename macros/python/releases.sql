{# Private releases from Python. The arguments are as in analysis.sql, and `privacy` is a record of the same kind. #}

{% macro _python_noised(rows, history, columns, binning, privacy) %}
  {% set observed = qte_sql._python_observed(rows, columns, output='release') %}
  {% set past, edges = qte_sql._history(history, columns.value), qte_sql._binning(**binning) %}
  {% set public = qte_sql._privacy(privacy.epsilon, privacy.arms, privacy.by, privacy.segments) %}
  {% if privacy.mechanism == 'paper' %}
    {{ return(qte_sql._noised_histograms_query(observed, past, edges, public, privacy.cut | lower)) }}
  {% endif %}
  {% set most = qte_sql._checked_max_per_unit(privacy.max_per_unit) %}
  {{ return(qte_sql._release_query(observed, past, edges, public, most)) }}
{% endmacro %}

{# A noised query that is to be run with no ledger. Its source of noise is tested first, as that of a release is. #}
{% macro _python_uncharged(query) %}
  {% do qte_sql._require_secure_source() %}
  {% do qte_sql._test_source() %}
  {{ return(qte_sql._with_bins_made_first(query)) }}
{% endmacro %}

{% macro _python_release_queries(release, by, inference) %}
  {% set segments, asked = qte_sql._segments(by, true, 'release'), qte_sql._python_inference(inference) %}
  {{ return({
    'effects': qte_sql._private_effects_query(release, segments, asked, ['control_arm']),
    'terms': qte_sql._release_terms(release, segments)
  }) }}
{% endmacro %}

{# The statements that charge and publish rows which are drawn already, for one transaction. #}
{% macro _python_publishing(drawn, table, ledger, account) %}
  {{ return([
    qte_sql._create_ledger(ledger), qte_sql._charge(drawn, ledger, account), qte_sql._publication(drawn, table)
  ]) }}
{% endmacro %}
