{# What a release takes as public: its budget, arms, segments and bins. None is read from the protected rows. #}

{% macro _checked_labels(name, labels) %}
  {% do qte_sql._check({name: labels}) %}
  {% set texts = [] %}
  {% for label in labels %}{% do texts.append(qte_sql._string(qte_sql._arm_label(label))) %}{% endfor %}
  {{ return(qte_sql._array(texts)) }}
{% endmacro %}

{% macro _checked_amount(name, amount) %}
  {% do qte_sql._check({name: amount}) %}
  {{ return(qte_sql._number(amount)) }}
{% endmacro %}

{% macro _checked_max_per_unit(max_per_unit) %}
  {% do qte_sql._check({'max_per_unit': max_per_unit}) %}
  {{ return(qte_sql._number(max_per_unit)) }}
{% endmacro %}

{% macro _privacy(epsilon, arms, by, segments) %}
  {% do qte_sql._require_ability('releases') %}
  {% set columns = qte_sql._checked_names('by', by) %}
  {% if columns | length > 1 %}{% do qte_sql._refuse(qte_sql._one_column_rule()) %}{% endif %}
  {% if not columns and segments is not none %}{% do qte_sql._refuse(qte_sql._segments_need_by()) %}{% endif %}
  {{ return({
    'epsilon': qte_sql._checked_amount('epsilon', epsilon),
    'arms': qte_sql._checked_labels('arms', arms),
    'segments': qte_sql._checked_labels('segments', segments) if columns else none,
    'holds': 'true'
  }) }}
{% endmacro %}

{% macro _one_column_rule() %}{{ return('a release takes one column in by; join several into one first') }}{% endmacro %}

{% macro _segments_need_by() %}{{ return('segments lists the values of a column, so it needs by') }}{% endmacro %}

{% macro _public_bins_rule() %}
  {{ return('a release needs history, bounds or edges, and history must be other rows than the source:'
    ~ ' bins made from the protected rows would reveal their values') }}
{% endmacro %}

{% macro _require_public_bins(source, history, bounds, edges) %}
  {# While dbt parses, every ref and source is the model itself. #}
  {% set is_source = execute is not false and history is not none and history | string == source | string %}
  {% if is_source or (history is none and bounds is none and edges is none) %}
    {% do qte_sql._refuse(qte_sql._public_bins_rule()) %}
  {% endif %}
{% endmacro %}

{# With bounds and no history there are no quantiles to put edges at, and they are spaced geometrically. #}
{% macro _public_binning(history, binning) %}
  {% set strategies, changed = {}, {} %}
  {% for name, chosen in binning.strategies.items() if name not in ['focused', 'equal'] or history.given != 'false' %}
    {% do strategies.update({name: chosen}) %}
  {% endfor %}
  {% for name in ['focused', 'equal'] if name in binning.strategies and history.given != 'true' %}
    {% do strategies.update({'log': '(' ~ strategies.get('log', 'false') ~ ' or ' ~ binning.strategies[name] ~ ' and not (' ~ history.given ~ '))'}) %}
  {% endfor %}
  {% do changed.update(binning) %}
  {% do changed.update({'strategies': strategies}) %}
  {{ return(changed) }}
{% endmacro %}
