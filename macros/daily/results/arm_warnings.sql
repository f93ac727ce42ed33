{# Warnings of an experiment's name or control that fits nothing, and of arms that leave the control in doubt. #}
{% macro _warn_of_experiments(tables) %}
  {% set known = [] %}
  {% for row in qte_sql._peek(tables.experiments, 'select experiment from @ order by experiment') %}
    {% do known.append(row[0] | string) %}
  {% endfor %}
  {% for name, plan in qte_sql._experiments().items() if known and name not in known %}
    {% do qte_sql._warn(
      'qte_sql__experiments names "' ~ name ~ '", which is not in the assignments'
      ~ (' between its starts_at and ends_at' if plan.starts_at or plan.ends_at else '')
      ~ '; the experiments are ' ~ known[:20] | join(', ') ~ (' and others' if known | length > 20 else '')
    ) %}
  {% endfor %}

  {% set arms %}
    (
        select found.experiment, arm, control
        from (select distinct experiment, arm from {{ tables.arm_statistics }} where arm is not null) as found
        join {{ tables.experiments }} as experiments on experiments.experiment = found.experiment
    )
  {% endset %}
  {% set judged, experiments = qte_sql._with_control(arms, {'control': 'control'}, ['experiment']), {} %}
  {% set query = 'select experiment, arm, control, are_unclear, twins from ' ~ qte_sql._nested(judged) ~ ' as judged' %}
  {% for row in run_query(query) %}
    {% set found = {'control': row[2], 'are_unclear': row[3], 'twins': row[4], 'labels': []} %}
    {% do experiments.setdefault(row[0], found).labels.append(row[1] | string) %}
  {% endfor %}
  {% for name, found in experiments | dictsort %}{% do qte_sql._warn_of_arms(name, found) %}{% endfor %}
{% endmacro %}

{% macro _warn_of_arms(name, found) %}
  {% set labels, control = (found.labels | sort)[:20] | join(', '), found.control %}
  {% if control is not none and not found.labels | select('in', [control, control ~ '.0', control | trim]) | list %}
    {% set hint = '. YAML reads off, no, on and yes as false and true, unless they are in quotes' %}
    {% do qte_sql._warn(
      'the control "' ~ control ~ '" of experiment "' ~ name ~ '" is not an arm; the arms are ' ~ labels
      ~ (hint if control in ['true', 'false'] else '')
    ) %}
  {% endif %}
  {% if found.are_unclear and found.twins %}
    {% do qte_sql._warn('experiment "' ~ name ~ '" has no effects: the arms ' ~ found.twins ~ qte_sql._twin_arms()) %}
  {% elif found.are_unclear %}
    {% do qte_sql._warn(
      'experiment "' ~ name ~ '" has no effects: ' ~ qte_sql._unknown_control() ~ labels
      ~ '. Set it in qte_sql__experiments.'
    ) %}
  {% endif %}
{% endmacro %}

{% macro _warn_of_changed_splits(tables) %}
  {% if qte_sql._has_rows(tables.splits, 'changed_on is not null') %}
    {% for row in run_query(qte_sql._fitting_phases(tables, qte_sql._stored_plans(tables))) %}
      {% do qte_sql._warn(
        'the split of experiment "' ~ row[0] ~ '" has changed, so it has no p-values and no verdict. If that was'
        ~ ' planned, add this to its entry in qte_sql__experiments: phases: [' ~ row[1] ~ ']'
      ) %}
    {% endfor %}
  {% endif %}
{% endmacro %}
