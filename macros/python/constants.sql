{# What Python shares with the SQL. qte_sql/_macros/constants.py has a typed field for each entry. #}
{% macro _python_constants() %}
  {{ return({
    'histogram_columns': qte_sql._columns('histograms'),
    'statistics_columns': qte_sql._columns('statistics'),
    'before_columns': qte_sql._before_columns(),
    'effects_columns': qte_sql._columns('effects'),
    'averages_columns': qte_sql._columns('averages'),
    'release_columns': qte_sql._columns('release'),
    'noised_table_columns': qte_sql._noised_table_marks(),
    'sketch_columns': qte_sql._columns('sketch'),
    'sketch_keys': qte_sql._public_keys('sketch'),
    'stream_columns': qte_sql._columns('stream'),
    'stream_settings': qte_sql._stream_settings(),
    'stream_average_columns': qte_sql._average_fields(),

    'bucket_version': qte_sql._bucket_version(),
    'summary_version': qte_sql._summary_version(),
    'stream_version': qte_sql._stream_version(),

    'before_levels': qte_sql._before_levels(),
    'before_borders': qte_sql._before_borders(),
    'shared_levels': qte_sql._shared_levels(),
    'shared_names': qte_sql._shared_names(false),
    'shares_of_alpha': qte_sql._shares_of_alpha(),
    'usual_lag_days': qte_sql._usual_lag(),

    'reasons': qte_sql._reasons(),
    'reasons_of_whole_units': qte_sql._reasons_of_whole_units(),
    'statuses_of_bias': qte_sql._statuses_of_bias(),
    'statuses_without_proof': qte_sql._statuses_without_proof(),
    'control_names': qte_sql._control_names(),

    'before_is_source': qte_sql._before_is_source(),
    'paper_takes_no_before': qte_sql._paper_takes_no_before(),
    'public_bins_rule': qte_sql._public_bins_rule(),
    'statistics_lack_mean': qte_sql._statistics_lack_mean(),
    'twin_arms': qte_sql._twin_arms(),
    'unknown_control': qte_sql._unknown_control()
  }) }}
{% endmacro %}
