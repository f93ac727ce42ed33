{#
  A stored table may be the only record of events that are gone. Whatever could lose its rows is refused here,
  before anything is written.
#}

{% macro _is_building() %}
  {{ return(execute and flags.WHICH in ['run', 'build', 'retry', 'run-operation']) }}
{% endmacro %}

{#
  A user's dbt_project.yml overrides what a package's model says of itself. Any other materialization would replace
  the table with one run's rows. It would also run none of our code, so the model itself must check as it renders.
#}
{% macro _keep_stored() %}
  {% if execute and model.resource_type == 'model' and config.get('materialized') != 'qte_stored' %}
    {% do qte_sql._refuse(
      model.name ~ ' must stay materialized as qte_stored, but your project makes it "' ~ config.get('materialized')
      ~ '", which would replace its stored rows. Nothing was changed. In dbt_project.yml, take +materialized off'
      ~ ' this package, or move it from directly under models: to under the name of your own project'
    ) %}
  {% endif %}
  {% do qte_sql._guard_against_clones() %}
{% endmacro %}

{# Any model may call stream_quantile, so the table of a qte_stream model is marked as one that cannot be rebuilt. #}
{% macro _marked_as_stream(query) -%}
select *, true as is_stream from {{ qte_sql._nested(query) }} as continued
{%- endmacro %}

{% macro _keep_stream() %}
  {% set is_other = execute and model.resource_type == 'model' and config.get('materialized') != 'qte_stream' %}
  {% set existing = qte_sql._existing(this) if is_other and qte_sql._is_building() else none %}
  {% if existing is not none and 'is_stream' in qte_sql._column_names(existing) %}
    {% do qte_sql._refuse(
      existing ~ ' holds the state of a stream, which a model materialized as "' ~ config.get('materialized')
      ~ '" would replace. Nothing was changed. Materialize it as qte_stream again, and check that no +materialized in'
      ~ ' dbt_project.yml overrides that; or drop the table'
    ) %}
  {% endif %}
{% endmacro %}

{# A release and its charge in the ledger are one transaction, and dbt 2 has none. #}
{% macro _require_dbt_1() %}
  {% if not dbt_version.startswith('1.') %}
    {% do qte_sql._refuse(
      'a release cannot be written safely under dbt ' ~ dbt_version ~ '. Nothing was changed; build it with dbt 1'
    ) %}
  {% endif %}
{% endmacro %}

{#
  `dbt clone --full-refresh` replaces a table without rendering its model or running its materialization.
  Where it makes a view, it does run the model's hooks first.
#}
{% macro _guard_against_clones() %}
  {% if execute is false %}{% do config(pre_hook='{{ qte_sql._refuse_clone() }}') %}{% endif %}
{% endmacro %}

{% macro _refuse_clone() %}
  {% set is_ours = config.get('materialized') in ['qte_stored', 'qte_stream', 'qte_release'] %}
  {% set existing = qte_sql._existing(this) if is_ours and flags.WHICH == 'clone' else none %}
  {% if existing is not none and not existing.is_view %}
    {% do qte_sql._refuse(
      'dbt clone would replace ' ~ existing ~ ', which cannot be built again. It was not changed;'
      ~ ' if this is the right target and the table is only a copy, drop it first'
    ) %}
  {% endif %}
{% endmacro %}

{# The configs with which a warehouse would discard the table later. #}
{% macro _refuse_fleeting_table() %}
  {% set dangers = {
    'unlogged': 'a crash of the server would empty it',
    'hours_to_expiration': 'the warehouse would delete it',
    'partition_expiration_days': 'the warehouse would delete its older rows'
  } %}
  {% for name, danger in dangers.items() if config.get(name) %}
    {% do qte_sql._refuse(
      this ~ ' cannot be built again, and with the config ' ~ name ~ ', ' ~ danger
      ~ '. Nothing was changed; take that config off this model'
    ) %}
  {% endfor %}
{% endmacro %}

{# dbt 2 leaves the flag out of the arguments that it shows, so the command and the environment must tell. #}
{% macro _refuse_sample() %}
  {% set command = invocation_args_dict.get('invocation_command', '') %}
  {% set in_command = ' --sample' in command or ' --with-sample' in command %}
  {% set in_environment = env_var('DBT_SAMPLE', '') or env_var('DBT_ENGINE_SAMPLE', '') %}
  {% if invocation_args_dict.get('sample') or in_command or in_environment %}
    {% do qte_sql._refuse(
      '--sample would leave ' ~ this ~ ' without some of its rows for good; exclude this model'
    ) %}
  {% endif %}
{% endmacro %}
